package payerfacade;

import ca.uhn.fhir.context.FhirContext;
import ca.uhn.fhir.context.support.DefaultProfileValidationSupport;
import org.hl7.fhir.instance.model.api.IBaseResource;

/** HAPI's copy of R4, also found under the versioned canonicals that newer packages use. */
final class BaseR4 extends DefaultProfileValidationSupport {
  BaseR4(FhirContext fhir) {
    super(fhir);
  }

  @Override
  public IBaseResource fetchStructureDefinition(String url) {
    return super.fetchStructureDefinition(url.replaceFirst("\\|4\\.0\\.1$", ""));
  }
}
