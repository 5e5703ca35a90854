name: MRI of the knee
services:
  cpt: 73721
authorization: required
repeatable: yes
recent_denial_days: 0
questionnaire: http://testplan.test/fhir/Questionnaire/adaptive
criteria:
  - name: The knee locks
    answer: { question: locking, is: yes }
approve:
  days: 60
