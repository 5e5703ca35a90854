package payerfacade;

import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Pattern;
import org.hl7.fhir.r5.elementmodel.Element;
import org.hl7.fhir.r5.model.CanonicalResource;
import org.hl7.fhir.r5.model.CanonicalType;
import org.hl7.fhir.r5.utils.validation.IResourceValidator;
import org.hl7.fhir.r5.utils.validation.IValidatorResourceFetcher;

/**
 * HL7's engine refuses a canonical on an example host, but only looks at URLs when it has a fetcher, and HAPI gives it
 * none. This one fetches nothing, and takes every other URL to exist, such as the system of an identifier.
 */
final class AssumedUrls implements IValidatorResourceFetcher {
  private static final Pattern EXAMPLE_HOST = Pattern.compile("(example|acme)\\.(org|com|net)(/|$)");

  @Override
  public boolean resolveURL(
      IResourceValidator validator,
      Object context,
      String path,
      String url,
      String type,
      boolean canonical,
      List<CanonicalType> targets) {
    return !(type.equals("canonical") && EXAMPLE_HOST.matcher(url).find());
  }

  @Override
  public Element fetch(IResourceValidator validator, Object context, String url) {
    return null;
  }

  @Override
  public byte[] fetchRaw(IResourceValidator validator, String url) {
    return null;
  }

  @Override
  public CanonicalResource fetchCanonicalResource(IResourceValidator validator, Object context, String url) {
    return null;
  }

  @Override
  public boolean fetchesCanonicalResource(IResourceValidator validator, String url) {
    return false;
  }

  @Override
  public Set<ResourceVersionInformation> fetchCanonicalResourceVersions(
      IResourceValidator validator, Object context, String url) {
    return Set.of();
  }

  @Override
  public IValidatorResourceFetcher setLocale(Locale locale) {
    return this;
  }
}
