# An illustration to replace with your own. The server makes the form and its prefill from these questions, and
# decides by the criteria. Try it with: payer-facade plan test
name: CPAP
services: { hcpcs: E0601 }
authorization: required
# With "adaptive: yes" the questions come one at a time, and the form can end in the authorization.
questions:
  - id: ahi
    text: Apnea-hypopnea index in the sleep study
    type: number
    unit: /h
    from: { observation: { loinc: 69990-0, within_days: 365 } }
  - { id: sleepy, text: "Is the patient sleepy by day?", type: yes-no }
criteria:
  - { name: Obstructive sleep apnea, diagnosis: G47.33 }
  - any_of:
      - answer: { question: ahi, at_least: 15 }
      - all_of:
          - answer: { question: ahi, at_least: 5 }
          - answer: { question: sleepy, is: yes }
approve: { months: 3, quantity: 3 }
