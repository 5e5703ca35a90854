name: MRI of the lumbar spine
description: An illustration for the demo plan, not clinical guidance.
services: { cpt: [72148, 72149, 72158] }
authorization: required
adaptive: yes
questions:
  - { id: weeks, text: Weeks of pain so far, type: number }
  - id: therapy
    text: Has the patient had physical therapy for it?
    type: yes-no
    from: { procedure: { cpt: [97110, 97140], within_days: 180 } }
  - { id: drugs, text: "Has the patient tried anti-inflammatory drugs?", type: yes-no }
  - { id: exercise, text: "Has the patient followed a home exercise program?", type: yes-no }
criteria:
  - name: A red flag, or pain that lasts through treatment
    any_of:
      - name: Cauda equina syndrome, cancer in bone or spinal infection
        diagnosis: [G83.4, C79.51, M46.2x]
      - all_of:
          - answer: { question: weeks, at_least: 6 }
          - at_least: 2
            of:
              - answer: { question: therapy, is: yes }
              - answer: { question: drugs, is: yes }
              - answer: { question: exercise, is: yes }
approve: { days: 45, quantity: 1 }
