name: Portable oxygen
description: An illustration for the demo plan, not clinical guidance.
services: { hcpcs: [E0434, E1392, K0738] }
authorization: required
questions:
  - { id: mobile, text: "Does the patient move about inside the home?", type: yes-no }
  - id: saturation
    text: Oxygen saturation at rest on room air
    type: number
    unit: "%"
    from: { observation: { loinc: [59408-5, 2708-6], within_days: 30 } }
  - id: po2
    text: Arterial oxygen pressure at rest on room air
    type: number
    unit: mm[Hg]
    from: { observation: { loinc: 2703-7, within_days: 30 } }
  - id: heart-failure
    text: Does the patient have heart failure or cor pulmonale?
    type: yes-no
    from: { condition: { icd10: [I50, I27.81] } }
criteria:
  - answer: { question: mobile, is: yes }
  - name: Low blood oxygen
    any_of:
      - answer: { question: saturation, at_most: 88 }
      - answer: { question: po2, at_most: 55 }
      - all_of:
          - answer: { question: saturation, below: 90 }
          - answer: { question: heart-failure, is: yes }
approve: { months: 12, quantity: 12 }
