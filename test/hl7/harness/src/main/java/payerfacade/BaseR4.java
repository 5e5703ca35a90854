package payerfacade;

import ca.uhn.fhir.context.FhirContext;
import ca.uhn.fhir.context.support.DefaultProfileValidationSupport;
import ca.uhn.fhir.context.support.IValidationSupport;
import org.hl7.fhir.instance.model.api.IBaseResource;
import org.hl7.fhir.r4.model.CodeSystem;

/** HAPI's copy of R4, also found under the versioned canonicals that newer packages use. */
final class BaseR4 extends DefaultProfileValidationSupport {
  private final IValidationSupport packages;

  BaseR4(FhirContext fhir, IValidationSupport packages) {
    super(fhir);
    this.packages = packages;
  }

  /** A fragment under the URL of one of R4's code systems adds its codes to that. */
  @Override
  public IBaseResource fetchCodeSystem(String url) {
    var found = super.fetchCodeSystem(url);
    if (found instanceof CodeSystem base
        && packages.fetchCodeSystem(url) instanceof CodeSystem later
        && later.getContent() == CodeSystem.CodeSystemContentMode.FRAGMENT) {
      var merged = base.copy();
      merged.getConcept().addAll(later.getConcept());
      return merged;
    }
    return found;
  }

  @Override
  public IBaseResource fetchStructureDefinition(String url) {
    return super.fetchStructureDefinition(url.replaceFirst("\\|4\\.0\\.1$", ""));
  }
}
