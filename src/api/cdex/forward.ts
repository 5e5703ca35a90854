import { buffer } from 'node:stream/consumers';
import type { DocumentReference, Identifier, ParametersParameter } from '@medplum/fhirtypes';
import { present } from '../../fhir/elements.js';
import { FHIR_JSON, nonEmpty } from '../../fhir/json.js';
import { SYSTEM } from '../../fhir/systems.js';
import { auditDelivery } from '../../payer/access/audit.js';
import { FhirClient } from '../../payer/access/fhir-client.js';
import { attachmentEntity, type Document } from '../../payer/attachments/attachment.js';
import { documentsFor, type SystemMessage } from '../../payer/attachments/system-messages.js';
import { sequencesOf, systemNamed } from '../../payer/um/systems.js';
import { type JobHandler, PermanentFailure } from '../../platform/jobs/runner.js';
import type { CdexDeps } from './deps.js';
import { isFinal } from './provider-servers.js';

const TIMEOUT_MS = 60_000;

function resourceOf({ resourceType, wrapper, contentType }: Document, bytes: Buffer): object {
  if (!wrapper && resourceType !== 'Binary' && contentType === FHIR_JSON) return JSON.parse(bytes.toString());
  const data = bytes.toString('base64');
  if (!wrapper) return { resourceType, contentType, data };
  const { content, contained, ...rest } = wrapper as DocumentReference;
  return {
    ...rest,
    contained: nonEmpty(contained?.filter((inside) => inside.resourceType !== 'Binary')),
    content: content.map((each) => ({
      ...each,
      attachment: { ...each.attachment, contentType, url: undefined, data },
    })),
  };
}

/** Passes documents on to the PAS server that holds their items, under the number that it gave the request. */
export function forwardHandler(deps: CdexDeps): JobHandler {
  const { db, systems, attachments, authorizations, outbound, now } = deps;
  const fhir = new FhirClient(outbound, 'system/DocumentReference.c system/Claim.c', TIMEOUT_MS);
  return async ({ payload }) => {
    const { system: name, attachment: id = '' } = payload as SystemMessage;
    const system = systemNamed(systems, name, 'forward');
    const attachment = await attachments.find(id);
    const authorization = await authorizations.find(attachment?.authorizationId ?? '');
    if (!attachment || !authorization) return undefined;
    const sent = await authorizations.handedOff(authorization.id, name);
    if (!sent) throw new PermanentFailure('The request itself has not reached this system.');
    const theirs = sequencesOf(authorization, [name]);
    const parts: ParametersParameter[] = [];
    for (const document of documentsFor(attachment, [name], authorization)) {
      const resource = resourceOf(document, await buffer(attachments.read(attachment, document)));
      const lines = document.lines
        .filter((line) => theirs.includes(line))
        .map((line) => ({ name: 'LineItem', valueString: String(line) }));
      const code = document.codes.length
        ? [{ name: 'Code', valueCodeableConcept: { coding: [...document.codes] } }]
        : [];
      parts.push({
        name: 'Attachment',
        part: [...lines, ...code, { name: 'Content', resource } as ParametersParameter],
      });
    }
    const { npis, tins, otherIds } = attachment.provider;
    const ids: Identifier[] = [
      ...npis.map((value) => ({ system: SYSTEM.npi, value })),
      ...tins.map((value) => ({ system: SYSTEM.einOid, value })),
      ...otherIds.map((value) => ({ value })),
    ];
    const parameter = present<ParametersParameter>([
      { name: 'TrackingId', valueIdentifier: sent.tracking },
      { name: 'AttachTo', valueCode: 'preauthorization' },
      { name: 'OrganizationId', valueIdentifier: ids[0] },
      ids[1] && { name: 'ProviderId', valueIdentifier: ids[1] },
      { name: 'MemberId', valueIdentifier: attachment.member },
      ...parts,
      { name: 'Final', valueBoolean: attachment.final },
    ]);
    await auditDelivery(db, `system ${name}`, 'deliver.attachment', now(), [
      attachmentEntity(attachment, authorization.memberId),
    ]);
    const { release } = await authorizations.version(authorization.id, authorization.version);
    const base = system.url.replace('{release}', release);
    const body = JSON.stringify({ resourceType: 'Parameters', parameter });
    try {
      await fhir.send(
        { base, client: system.client },
        { url: `${base}/$submit-attachment`, method: 'POST', body },
      );
    } catch (error) {
      throw isFinal(error) ? new PermanentFailure(error.message) : error;
    }
    return undefined;
  };
}
