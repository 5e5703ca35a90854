import type { QuestionnaireResponseItem } from '@medplum/fhirtypes';
import type { VNode } from 'preact';
import { isFinished } from '../../api/evidence.js';
import { containedForm, formOf } from '../../fhir/answers.js';
import { present } from '../../fhir/elements.js';
import { choiceOf, objectOf } from '../../fhir/json.js';
import { itemsUnder } from '../../payer/forms/form.js';
import type { FormBook } from '../../payer/forms/form-book.js';
import type { SignatureCheck, SignatureStatus } from '../../payer/signatures/signature.js';
import { sizeOf, type Tone, valueText } from '../labels.js';
import { usePage } from '../page.js';
import { Badge, Card, Empty, Table, Time, TimeCell } from '../parts.js';
import type { CaseDocument, CaseFile, CompletedForm } from './file.js';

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

type Answered = readonly [question: string, answer: string];

/** Each question is prefixed with the names of the groups that it is in. */
function answersIn(
  items: readonly QuestionnaireResponseItem[] = [],
  texts: ReadonlyMap<string, string | undefined>,
  above = '',
): Answered[] {
  return items.flatMap(({ linkId, text, answer = [], item }): Answered[] => {
    const question = above + (texts.get(linkId) ?? text ?? linkId);
    const values = answer.map((each) => valueText(choiceOf(objectOf(each), 'value')?.[1]));
    return [
      ...(values.length ? [[question, values.join('; ')] as const] : []),
      ...answersIn([...(item ?? []), ...answer.flatMap((each) => each.item ?? [])], texts, `${question} › `),
    ];
  });
}

function Pairs({ pairs }: Readonly<{ pairs: readonly Answered[] }>): VNode {
  return (
    <dl class="answers">
      {pairs.map(([about, text]) => (
        <div key={about}>
          <dt>{about}</dt>
          <dd class="prose">{text}</dd>
        </div>
      ))}
    </dl>
  );
}

export function Statements({ statements }: Pick<CaseFile, 'statements'>): VNode {
  return (
    <Card title="From the provider">
      <Pairs pairs={statements} />
    </Card>
  );
}

/** A question reads as the plan wrote it, whatever text the response gives it. */
export function Answers({
  completed: { response, at, signature, superseded },
  book,
}: Readonly<{ completed: CompletedForm; book: FormBook }>): VNode {
  const form = book.find(formOf(response) ?? '')?.questionnaire ?? containedForm(response);
  const questions = new Map(itemsUnder(form ?? {}).map(({ linkId, text }) => [linkId, text]));
  const answered = answersIn(response.item, questions);
  const aside = (
    <span class="marks">
      {superseded && <Badge tone="warn">Superseded</Badge>}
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
      <Pairs pairs={answered} />
    </Card>
  );
}

function DocumentRow({ document, casePath }: Readonly<{ document: CaseDocument; casePath: string }>): VNode {
  const { title = 'A document', path, code, contentType, size, current, lines, signature, at } = document;
  const details = present([code, contentType, path ? sizeOf(size) : 'a link only, which was not fetched']);
  return (
    <tr>
      <th scope="row">
        {path ? <a href={casePath + path}>{title}</a> : title}{' '}
        {!current && <Badge tone="warn">Not current</Badge>}
        <small>{details.join(' · ')}</small>
      </th>
      <td>{lines.length ? `Item ${lines.join(', ')}` : 'The request'}</td>
      <td>
        <Signature check={signature} />
      </td>
      <TimeCell at={at} />
    </tr>
  );
}

export function Documents({ file: { authorization, files } }: Readonly<{ file: CaseFile }>): VNode {
  const casePath = `${usePage().root}/cases/${authorization.id}`;
  const aside = <a href={`${casePath}/requests/${authorization.version}`}>The whole request, as JSON</a>;
  return (
    <Card title="Documents" aside={aside}>
      <Table
        label="Documents"
        heads={['Document', 'For', 'Signature', 'Received']}
        none="None has been sent."
      >
        {files.map((document) => (
          <DocumentRow key={document.path} document={document} casePath={casePath} />
        ))}
      </Table>
    </Card>
  );
}
