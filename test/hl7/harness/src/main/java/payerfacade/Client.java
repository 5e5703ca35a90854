package payerfacade;

import ca.uhn.fhir.context.FhirContext;
import ca.uhn.fhir.parser.StrictErrorHandler;
import ca.uhn.fhir.rest.client.api.IGenericClient;
import ca.uhn.fhir.rest.server.exceptions.BaseServerResponseException;
import java.util.function.Supplier;
import org.hl7.fhir.instance.model.api.IBaseResource;
import org.hl7.fhir.r4.model.CapabilityStatement;
import org.hl7.fhir.r4.model.Parameters;
import org.hl7.fhir.r4.model.Resource;

/** HAPI's generic client as it comes, but for a parser that refuses whatever is not R4. */
final class Client {
  /** The resource is as HAPI parsed it. `refusal` is the HTTP status, or null for a success. */
  public record Answer(Integer refusal, String resource) {}

  private static final FhirContext FHIR = FhirContext.forR4().setParserErrorHandler(new StrictErrorHandler());

  private final IGenericClient client;

  Client(String base) {
    client = FHIR.newRestfulGenericClient(base);
  }

  Answer capabilities() {
    return answer(() -> client.capabilities().ofType(CapabilityStatement.class).execute());
  }

  /** Posts the resource as the parameter `resource`, unless it is a Parameters already. */
  Answer operation(String type, String name, String json) {
    var resource = (Resource) FHIR.newJsonParser().parseResource(json);
    var input = resource instanceof Parameters given ? given : wrap(resource);
    var call = client.operation().onType(type).named(name).withParameters(input);
    return answer(() -> call.returnMethodOutcome().execute().getResource());
  }

  private static Parameters wrap(Resource resource) {
    var parameters = new Parameters();
    parameters.addParameter().setName("resource").setResource(resource);
    return parameters;
  }

  private static Answer answer(Supplier<IBaseResource> call) {
    try {
      return new Answer(null, encode(call.get()));
    } catch (BaseServerResponseException refusal) {
      if (refusal.getOperationOutcome() == null) throw refusal;
      return new Answer(refusal.getStatusCode(), encode(refusal.getOperationOutcome()));
    }
  }

  private static String encode(IBaseResource resource) {
    return FHIR.newJsonParser().encodeResourceToString(resource);
  }
}
