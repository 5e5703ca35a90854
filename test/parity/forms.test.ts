import { describe, expect, test } from 'vitest';
import { dtr } from '../../src/profiles/dtr/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { conformance } from '../support/conformance.js';
import { corpus, example, hasShared } from '../support/shared.js';
import { faultsIn } from './faults.js';
import { faultyResponse, formFaults } from './forms.js';
import { packageOf } from './matches.js';

const PACKAGE_IN = dtr('dtr-qpackage-input-parameters');
const LOG_IN = dtr('dtr-log-errors-input-parameters');

const sideOf = (release) => ({ validator: conformance.validator(release) });
const errors = (faults) => faults.filter(({ severity }) => severity === 'error');
const errorsIn = (body, release, ...profiles) =>
  errors(faultsIn(body, sideOf(release), { profiles, asReceiver: true }));

describe.skipIf(!hasShared)("DTR's profiles", () => {
  describe.each(RELEASES)('in release %s', (release) => {
    test.each([
      ['QuestionnairePackageInput', PACKAGE_IN],
      ['LogQuestionnaireErrorsInput', LOG_IN],
    ])("accept the guide's %s", (name, profile) => {
      const body = example(packageOf(release, 'dtr'), `Parameters-${name}ParamsExample`);
      expect(errorsIn(body, release, profile)).toEqual([]);
    });

    test('only warn of faulty extensions inside a PAS request', () => {
      const faults = formFaults({ release, ours: sideOf(release) });
      expect(faults).toContainEqual(expect.objectContaining({ key: 'dtrx-1', severity: 'warning' }));
      expect(errors(faults)).toEqual([]);
    });

    test('refuse them in a response on its own', () => {
      const rules = errorsIn(faultyResponse(), release).map(({ rule }) => rule);
      expect(rules).toEqual(expect.arrayContaining(['type', 'context', 'invariant']));
    });
  });

  test("tell Inferno's conformant package request from its other one", () => {
    const judged = (kind) =>
      errorsIn(corpus(`dtr/inferno/questionnaire_package_input_params_${kind}.json`), '2.0', PACKAGE_IN);
    expect(judged('conformant')).toEqual([]);
    expect(judged('non_conformant')).not.toEqual([]);
  });

  test.each(['2.0', '2.1'])('take a log without a questionnaire in release %s [dtr-1]', (release) => {
    const resource = { resourceType: 'OperationOutcome', issue: [{ severity: 'error', code: 'exception' }] };
    const body = { resourceType: 'Parameters', parameter: [{ name: 'operationOutcome', resource }] };
    expect(errorsIn(body, release, LOG_IN)).toEqual([]);
    expect(errorsIn(body, release, PACKAGE_IN)).toContainEqual(expect.objectContaining({ key: 'dtr-1' }));
  });
});
