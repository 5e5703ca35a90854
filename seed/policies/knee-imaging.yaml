name: MRI of the knee
services:
  cpt: [73721, 73722, 73723]
authorization: required
repeatable: yes
questionnaire: http://demoplan.test/Questionnaire/knee-imaging
criteria:
  - name: A locking knee after an injury, or six weeks of treatment and an X-ray
    any_of:
      - all_of:
          - answer: { question: injury, is: yes }
          - answer: { question: locking, is: yes }
      - all_of:
          - answer: { question: injury, is: no }
          - answer: { question: therapy-weeks, at_least: 6 }
          - answer: { question: x-ray, is: yes }
approve:
  days: 60
  quantity: 1
  per: code
limit: { quantity: 1, days: 60, per: request }
