name: Adalimumab
services:
  rxnorm: 327361
authorization: required
repeatable: yes
questionnaire: http://demoplan.test/Questionnaire/biologic-drug
criteria:
  - name: Methotrexate was tried
    answer: { question: tried, is: 6851 }
  - name: Tuberculosis was ruled out
    answer: { question: tb-negative, is: yes }
approve:
  days: 180
