name: Bariatric surgery
description: An illustration for the demo plan, not clinical guidance.
services: { cpt: [43644-43645, 43775] }
authorization: required
questions:
  - id: bmi
    text: Body mass index
    type: number
    unit: kg/m2
    from: { observation: { loinc: 39156-5, within_days: 180 } }
  - { id: program, text: Months in a supervised weight program, type: number }
  - { id: evaluated, text: Date of the psychological evaluation, type: date }
criteria:
  - age: { at_least: 18 }
  - name: Severe obesity
    any_of:
      - answer: { question: bmi, at_least: 40 }
      - all_of:
          - answer: { question: bmi, at_least: 35 }
          - name: Type 2 diabetes, high blood pressure or sleep apnea
            condition: { icd10: [E11, I10-I13, G47.33] }
  - answer: { question: program, at_least: 3 }
  - answer: { question: evaluated, within_days: 365 }
  - name: No alcohol dependence or cirrhosis
    none_of:
      - diagnosis: [F10.2x, K70.3x, K74.6x]
approve: { days: 120, quantity: 1 }
limit: { quantity: 1, per: lifetime }
