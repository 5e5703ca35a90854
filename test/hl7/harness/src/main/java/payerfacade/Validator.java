package payerfacade;

import ca.uhn.fhir.context.FhirContext;
import ca.uhn.fhir.context.support.IValidationSupport;
import ca.uhn.fhir.validation.FhirValidator;
import ca.uhn.fhir.validation.SingleValidationMessage;
import ca.uhn.fhir.validation.ValidationOptions;
import java.util.List;
import org.hl7.fhir.common.hapi.validation.support.CommonCodeSystemsTerminologyService;
import org.hl7.fhir.common.hapi.validation.support.InMemoryTerminologyServerValidationSupport;
import org.hl7.fhir.common.hapi.validation.support.SnapshotGeneratingValidationSupport;
import org.hl7.fhir.common.hapi.validation.support.UnknownCodeSystemWarningValidationSupport;
import org.hl7.fhir.common.hapi.validation.support.ValidationSupportChain;
import org.hl7.fhir.common.hapi.validation.validator.FhirDefaultPolicyAdvisor;
import org.hl7.fhir.common.hapi.validation.validator.FhirInstanceValidator;

/** HAPI's instance validator over base R4 and some packages, with terminology from memory only. */
final class Validator {
  public record Message(String severity, String id, String path, String text) {
    static Message of(SingleValidationMessage message) {
      return new Message(
          message.getSeverity().getCode(), message.getMessageId(), message.getLocationString(), message.getMessage());
    }
  }

  public record Timing(double[] milliseconds, List<Message> messages) {}

  /** By default HAPI checks a referenced entry against its target profile, then hides a failure. */
  private static final class SuppressNothing extends FhirDefaultPolicyAdvisor {
    @Override
    public boolean isSuppressMessageId(String path, String messageId) {
      return false;
    }
  }

  private final FhirValidator validator;

  Validator(FhirContext fhir, IValidationSupport packages, boolean trustUnknownCodes) {
    var chain =
        new ValidationSupportChain(
            new BaseR4(fhir, packages),
            packages,
            new SnapshotGeneratingValidationSupport(fhir),
            new CommonCodeSystemsTerminologyService(fhir));
    if (trustUnknownCodes) chain.addValidationSupport(unknownCodesAsWarnings(fhir));
    chain.addValidationSupport(new InMemoryTerminologyServerValidationSupport(fhir));
    var module = new FhirInstanceValidator(chain);
    module.setErrorForUnknownProfiles(true);
    module.setValidatorPolicyAdvisor(new SuppressNothing());
    module.setValidatorResourceFetcher(new AssumedUrls());
    validator = fhir.newValidator().registerValidatorModule(module);
  }

  private static IValidationSupport unknownCodesAsWarnings(FhirContext fhir) {
    var support = new UnknownCodeSystemWarningValidationSupport(fhir);
    support.setNonExistentCodeSystemSeverity(IValidationSupport.IssueSeverity.WARNING);
    return support;
  }

  /** Takes text, so that HAPI's parser has no chance to repair anything first. */
  List<Message> validate(String resource, String profile) {
    var options = new ValidationOptions().addProfileIfNotBlank(profile);
    return validator.validateWithResult(resource, options).getMessages().stream().map(Message::of).toList();
  }

  /** The time of each run, and the messages of the last. */
  Timing time(String resource, String profile, int runs) {
    var milliseconds = new double[runs];
    List<Message> messages = List.of();
    for (int run = 0; run < runs; run++) {
      long start = System.nanoTime();
      messages = validate(resource, profile);
      milliseconds[run] = (System.nanoTime() - start) / 1e6;
    }
    return new Timing(milliseconds, messages);
  }
}
