name: CPAP
description: An illustration for the demo plan, not clinical guidance.
services: { hcpcs: E0601 }
authorization: required
questions:
  - id: ahi
    text: Apnea-hypopnea index in the sleep study
    type: number
    unit: /h
    from: { observation: { loinc: 69990-0, within_days: 365 } }
  - { id: sleepy, text: "Is the patient sleepy by day?", type: yes-no }
  - id: heart
    text: Does the patient have high blood pressure or heart disease, or have they had a stroke?
    type: yes-no
    from: { condition: { icd10: [I10-I13, I20-I25, Z86.73] } }
criteria:
  - { name: Obstructive sleep apnea, diagnosis: G47.33 }
  - name: Moderate apnea, or mild apnea with its effects
    any_of:
      - answer: { question: ahi, at_least: 15 }
      - all_of:
          - answer: { question: ahi, at_least: 5 }
          - any_of:
              - answer: { question: sleepy, is: yes }
              - answer: { question: heart, is: yes }
approve: { months: 3, quantity: 3 }
