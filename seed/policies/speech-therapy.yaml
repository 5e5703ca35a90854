name: Speech therapy
description: An illustration of a yearly limit for the demo plan, not clinical guidance.
services: { cpt: [92507, 92508, 92526] }
authorization: required
questions:
  - { id: plan-date, text: Date of the plan of care, type: date }
  - { id: progress, text: "Has the patient made progress toward its goals?", type: yes-no }
criteria:
  - { name: "A disorder of speech, language or swallowing", diagnosis: [F80, I69, R13.1x, R47] }
  - answer: { question: plan-date, within_days: 90 }
  - name: A first course, or progress in the last one
    any_of:
      - request: initial
      - answer: { question: progress, is: yes }
approve: { days: 90, quantity: 12, unit: visits }
limit: { quantity: 30, unit: visits, per: calendar-year }
