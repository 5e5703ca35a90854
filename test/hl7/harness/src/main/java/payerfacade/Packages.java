package payerfacade;

import ca.uhn.fhir.context.FhirContext;
import ca.uhn.fhir.parser.LenientErrorHandler;
import java.io.ByteArrayInputStream;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.hl7.fhir.common.hapi.validation.support.PrePopulatedValidationSupport;
import org.hl7.fhir.r4.model.DomainResource;
import org.hl7.fhir.utilities.npm.NpmPackage;

/** Reads FHIR packages and single JSON definitions. It follows no dependencies: the caller names every file. */
final class Packages {
  private static final String DEFINITION = "(StructureDefinition|ValueSet|CodeSystem)-.*\\.json";
  private static final Map<String, List<DomainResource>> read = new HashMap<>();

  /** A canonical without a version means the last file that defines it. */
  static PrePopulatedValidationSupport load(FhirContext fhir, List<String> files) {
    var support = new PrePopulatedValidationSupport(fhir);
    for (var file : files) {
      var definitions = read.computeIfAbsent(file, key -> definitions(fhir, key));
      // Copies, since HAPI keeps what it derives from a definition on the definition.
      definitions.forEach(definition -> support.addResource(definition.copy()));
    }
    return support;
  }

  private static List<DomainResource> definitions(FhirContext fhir, String file) {
    var parser = fhir.newJsonParser().setParserErrorHandler(new LenientErrorHandler(false));
    return contents(file).stream()
        .map(bytes -> ((DomainResource) parser.parseResource(new ByteArrayInputStream(bytes))).setText(null))
        .toList();
  }

  private static List<byte[]> contents(String file) {
    try (var input = new FileInputStream(file)) {
      if (file.endsWith(".json")) return List.of(input.readAllBytes());
      // By file name, since not every package has a usable index.
      return NpmPackage.fromPackage(input).getFolders().get("package").getContent().entrySet().stream()
          .filter(entry -> entry.getKey().matches(DEFINITION))
          .map(Map.Entry::getValue)
          .toList();
    } catch (IOException failure) {
      throw new UncheckedIOException(failure);
    }
  }
}
