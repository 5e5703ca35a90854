import type { QuestionnaireResponseItem, QuestionnaireResponseItemAnswer } from '@medplum/fhirtypes';
import type { VNode } from 'preact';
import { isFinished } from '../../api/evidence.js';
import { containedForm, formOf } from '../../fhir/answers.js';
import { choiceOf, objectOf } from '../../fhir/json.js';
import { itemsUnder } from '../../payer/forms/form.js';
import type { FormBook } from '../../payer/forms/form-book.js';
import type { SignatureCheck, SignatureStatus } from '../../payer/signatures/signature.js';
import { Badge, Card, Empty, Table, Time, type Tone } from '../parts.js';
import { useScene } from '../visit.js';
import { dayOf, sizeOf } from '../words.js';
import type { Filling, Paper } from './file.js';

const SIGNATURES: Readonly<Record<SignatureStatus, readonly [string, Tone]>> = {
  verified: ['Signature verified', 'good'],
  intact: ['Signed, signer not checked', 'warn'],
  electronic: ['Image of a signature', 'plain'],
  unsigned: ['Not signed', 'plain'],
  untrusted: ['Signer not trusted', 'bad'],
  invalid: ['Signature invalid', 'bad'],
};

function Signature({ check }: Readonly<{ check?: SignatureCheck }>): VNode {
  const [label, tone] = check ? SIGNATURES[check.status] : (['Not checked', 'plain'] as const);
  return (
    <>
      <Badge tone={tone}>
        {label}
        {check?.signers[0] && !check.whole && ', in part'}
      </Badge>
      {check?.signers[0] && <small>{check.signers[0].subject}</small>}
    </>
  );
}

function answerText(answer: QuestionnaireResponseItemAnswer): string {
  const [type, value] = choiceOf(objectOf(answer), 'value') ?? [];
  const { display, code, unit, comparator = '', title, reference, value: amount } = objectOf(value);
  if (typeof value === 'boolean') return value ? 'Yes' : 'No';
  if (type === 'valueQuantity') return `${comparator}${amount} ${unit ?? code ?? ''}`;
  if (type === 'valueAttachment') return `A file${title ? `: ${title}` : ''}`;
  return typeof value === 'object'
    ? String(display ?? code ?? reference ?? '')
    : type === 'valueDate'
      ? dayOf(String(value))
      : String(value ?? '');
}

const flattened = (items: readonly QuestionnaireResponseItem[] = []): QuestionnaireResponseItem[] =>
  items.flatMap((item) => [
    item,
    ...flattened(item.item),
    ...(item.answer ?? []).flatMap((answer) => flattened(answer.item)),
  ]);

/** A question reads as the plan wrote it, whatever text the response gives it. */
export function Answers({
  filling: { response, at, signature },
  book,
}: Readonly<{ filling: Filling; book: FormBook }>): VNode {
  const form = book.find(formOf(response) ?? '')?.questionnaire ?? containedForm(response);
  const questions = new Map(itemsUnder(form ?? {}).map(({ linkId, text }) => [linkId, text]));
  const answered = flattened(response.item).filter(({ answer }) => answer);
  const aside = (
    <span class="marks">
      {!isFinished(response) && <Badge tone="warn">{response.status}</Badge>}
      {signature && <Signature check={signature} />}
      <span class="soft">
        <Time at={at} />
      </span>
    </span>
  );
  return (
    <Card title={`Answers: ${form?.title ?? formOf(response) ?? 'a form'}`} aside={aside}>
      {answered.length === 0 && <Empty>No question is answered.</Empty>}
      <dl class="answers">
        {answered.map(({ linkId, text, answer = [] }) => (
          <div key={linkId}>
            <dt>{questions.get(linkId) ?? text ?? linkId}</dt>
            <dd class="prose">{answer.map(answerText).join('; ')}</dd>
          </div>
        ))}
      </dl>
    </Card>
  );
}

export function Papers({ id, papers }: Readonly<{ id: string; papers: readonly Paper[] }>): VNode {
  const { root } = useScene();
  return (
    <Card title="Documents">
      {papers.length === 0 ? (
        <Empty>None has been sent.</Empty>
      ) : (
        <Table label="Documents" heads={['Document', 'For', 'Signature', 'Received']}>
          {papers.map(
            ({ title = 'A document', path, code, contentType, size, current, lines, signature, at }) => (
              <tr key={path}>
                <th scope="row">
                  {path ? <a href={`${root}/cases/${id}${path}`}>{title}</a> : title}{' '}
                  {!current && <Badge tone="warn">Not current</Badge>}
                  <small>
                    {[code, contentType, path ? sizeOf(size) : 'a link only, which was not fetched']
                      .filter(Boolean)
                      .join(' · ')}
                  </small>
                </th>
                <td>{lines.length ? `Item ${lines.join(', ')}` : 'All items'}</td>
                <td>
                  <Signature check={signature} />
                </td>
                <td class="nowrap">
                  <Time at={at} />
                </td>
              </tr>
            ),
          )}
        </Table>
      )}
    </Card>
  );
}
