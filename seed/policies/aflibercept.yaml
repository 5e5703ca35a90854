name: Aflibercept after bevacizumab
description: An illustration of step therapy for the demo plan, not clinical guidance.
services: { hcpcs: J0178 }
authorization: required
questions:
  - id: last-tried
    text: Date of the last bevacizumab injection
    type: date
    from: { medication: { hcpcs: [J9035, C9257], rxnorm: 253337, within_days: 365 } }
  - id: result
    text: What came of bevacizumab?
    type: choice
    options:
      - { code: helped, text: It helped }
      - { code: failed, text: It did not help enough }
      - { code: side-effects, text: It had side effects }
      - { code: unsafe, text: It was not tried since it is unsafe for this patient }
criteria:
  - { name: Wet macular degeneration, diagnosis: H35.32x }
  - name: Bevacizumab first, unless treatment is under way
    any_of:
      - request: renewal
      - answer: { question: result, is: unsafe }
      - all_of:
          - answer: { question: last-tried, within_days: 365 }
          - answer: { question: result, is: [failed, side-effects] }
approve: { months: 12, quantity: 32 }
