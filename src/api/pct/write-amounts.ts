import type {
  ExplanationOfBenefitBenefitBalance,
  ExplanationOfBenefitItemAdjudication,
  ExplanationOfBenefitTotal,
  Money,
} from '@medplum/fhirtypes';
import { coded, present } from '../../fhir/elements.js';
import { hl7 } from '../../fhir/systems.js';
import type { Tier } from '../../payer/estimates/benefits.js';
import type { Balance, EstimatedLine } from '../../payer/estimates/estimate.js';
import { type Amounts, PARTS } from '../../payer/estimates/price.js';
import type { Cents } from '../../platform/money.js';
import { pctCodes, pctExtension, SERVICE_TYPES } from '../../profiles/pct/urls.js';
import type { Dialect } from './dialect.js';

const CATEGORIES = pctCodes('PCTAdjudicationCategoryCS');
const PCT_OWN: readonly string[] = ['discount', 'noncovered', 'coinsurance'];

/** X12's claim adjustment reasons. */
const ADJUSTMENTS = { 'no-coverage': '177', excluded: '204', network: '242' } as const;

const money = (amount: Cents): Money => ({ value: amount / 100, currency: 'USD' });

/** @param liabilitySystem the code system of `memberliability`, which differs between totals and items */
export function writeAmounts(amounts: Amounts, liabilitySystem: string): ExplanationOfBenefitTotal[] {
  return PARTS.map((part) => {
    const usual = PCT_OWN.includes(part) ? pctCodes('PCTAdjudication') : hl7('adjudication');
    const system = part === 'memberliability' ? liabilitySystem : usual;
    return { category: coded(system, part), amount: money(amounts[part]) };
  });
}

export function networkStatus(category: string, tier: Tier): ExplanationOfBenefitItemAdjudication {
  return {
    category: coded(CATEGORIES, category),
    reason: coded(pctCodes('PCTNetworkStatusCS'), tier === 'in' ? 'innetwork' : 'outofnetwork'),
  };
}

export function writeAdjudication(
  { amounts, tier, uncovered, authorization }: EstimatedLine,
  { management }: Dialect,
): ExplanationOfBenefitItemAdjudication[] {
  return present<ExplanationOfBenefitItemAdjudication>([
    ...writeAmounts(amounts, CATEGORIES),
    tier && networkStatus('benefitpaymentstatus', tier),
    uncovered && {
      category: coded(CATEGORIES, 'adjustmentreason'),
      reason: {
        ...coded('https://x12.org/codes/claim-adjustment-reason-codes', ADJUSTMENTS[uncovered.kind]),
        text: uncovered.text,
      },
    },
    authorization === 'needed' && {
      extension: [
        { url: pctExtension('subjectToMedicalMgmt'), valueCodeableConcept: coded(management, 'prior-auth') },
      ],
      category: coded(CATEGORIES, 'medicalmanagement'),
    },
  ]);
}

const LIMITS = { deductible: 'deductible', maximum: 'out-of-pocket-maximum' } as const;

/** The deductible and out-of-pocket balances, as if the whole submission had been paid. */
export function writeBalances(balances: readonly Balance[]): ExplanationOfBenefitBenefitBalance[] {
  return balances.flatMap(({ tier, design, start, end, after }) =>
    (['individual', 'family'] as const).flatMap((whose) => {
      const financial = (['deductible', 'maximum'] as const).flatMap((name) => {
        const [limit, used] = [after[name][whose], after.spent[name][whose]];
        if (limit === undefined) return [];
        const remaining = money(Math.max(0, limit - used));
        return {
          extension: [{ url: pctExtension('remaining-benefit'), valueMoney: remaining }],
          type: coded(pctCodes('PCTFinancialType'), LIMITS[name]),
          allowedMoney: money(limit),
          usedMoney: money(used),
        };
      });
      const balance = {
        category: { ...coded(SERVICE_TYPES, '30'), text: 'Health benefit plan coverage' },
        name: design,
        description: `Plan year ${start} to ${end}`,
        network: coded(hl7('benefit-network'), tier),
        unit: coded(hl7('benefit-unit'), whose),
        term: coded(hl7('benefit-term'), 'annual'),
        financial,
      };
      return financial.length ? [balance] : [];
    }),
  );
}
