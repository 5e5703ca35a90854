name: A saturation of 89 is enough with heart failure
service: { hcpcs: E1392 }
answers: { mobile: yes, saturation: 89 }
conditions: { icd10: I50.22 }
expect: approved
---
name: A recent sleep study in the request needs no form
service: { hcpcs: E0601 }
date: 2027-03-01
diagnoses: G47.33
observations: { loinc: 69990-0, value: 22, unit: /h, date: 2026-11-02 }
expect: { outcome: approved, to: 2027-05-31 }
---
name: An old sleep study does not count
service: { hcpcs: E0601 }
date: 2027-03-01
diagnoses: G47.33
observations: { loinc: 69990-0, value: 22, unit: /h, date: 2025-11-02 }
expect: { outcome: pended, reason: questionnaire }
---
name: Cirrhosis sends bariatric surgery to a reviewer
service: { cpt: 43775 }
date: 2027-03-01
diagnoses: [E66.01, K74.60]
answers: { bmi: 44, program: 6, evaluated: 2027-01-10 }
expect: { outcome: pended, reason: cirrhosis }
---
name: A red flag needs no form
service: { cpt: 72148 }
diagnoses: G83.4
expect: approved
---
name: One treatment of the three is too few
service: { cpt: 72148 }
diagnoses: M54.50
answers: { weeks: 8, therapy: yes, drugs: no, exercise: no }
expect: { outcome: pended, policy: MRI of the lumbar spine }
---
name: A renewal of aflibercept repeats no step
service: { hcpcs: J0178 }
date: 2027-03-01
diagnoses: H35.3211
history: { date: 2026-03-01, until: 2027-02-28, quantity: 32 }
expect: approved
---
name: Speech therapy stops at the year's thirtieth visit
service: { cpt: 92507 }
date: 2027-09-01
diagnoses: R47.01
quantity: 12
answers: { plan-date: 2027-08-20, progress: yes }
history: { date: 2027-02-01, until: 2027-07-30, quantity: 24 }
expect: { outcome: modified, quantity: 6 }
