package payerfacade;

import ca.uhn.fhir.context.FhirContext;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.apache.commons.lang3.exception.ExceptionUtils;

/** Answers each line of JSON on stdin with one on stdout, and ends when stdin does. */
public final class Main {
  private record Setup(List<String> packages, boolean trustUnknownCodes) {}

  private final ObjectMapper json = new ObjectMapper();
  private final FhirContext fhir = FhirContext.forR4();
  private final Map<Setup, Validator> validators = new HashMap<>();

  public static void main(String[] args) throws IOException {
    var answers = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    // HAPI prints notes of its own, which must not pass for answers.
    System.setOut(System.err);
    // Ignored messages are matched by their English text.
    Locale.setDefault(Locale.US);
    Offline.enforce();
    var main = new Main();
    var requests = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line; (line = requests.readLine()) != null; ) answers.println(main.answer(line));
  }

  private String answer(String line) throws IOException {
    try {
      var result = run(json.readTree(line));
      Offline.assertNothingTried();
      return json.writeValueAsString(Map.of("result", result));
    } catch (Exception failure) {
      return json.writeValueAsString(Map.of("failure", ExceptionUtils.getStackTrace(failure)));
    }
  }

  private Object run(JsonNode request) {
    var resource = text(request, "resource");
    var profile = text(request, "profile");
    var base = text(request, "base");
    return switch (text(request, "command")) {
      case "validate" -> validator(request).validate(resource, profile);
      case "time" -> validator(request).time(resource, profile, request.get("runs").asInt());
      case "capabilities" -> new Client(base).capabilities();
      case "operation" -> new Client(base).operation(text(request, "type"), text(request, "name"), resource);
      default -> throw new IllegalArgumentException("Unknown command " + request.get("command"));
    };
  }

  private Validator validator(JsonNode request) {
    var files = new ArrayList<String>();
    request.get("packages").forEach(file -> files.add(file.asText()));
    return validators.computeIfAbsent(
        new Setup(files, request.path("trustUnknownCodes").asBoolean()),
        setup -> new Validator(fhir, Packages.load(fhir, setup.packages()), setup.trustUnknownCodes()));
  }

  private static String text(JsonNode request, String field) {
    return request.path(field).textValue();
  }
}
