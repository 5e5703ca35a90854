name: Home oxygen
services:
  hcpcs: [E0424, E0431, E0439, E1390]
authorization: required
repeatable: yes
recent_denial_days: 0
questionnaire: http://demoplan.test/Questionnaire/home-oxygen
criteria:
  - name: Low blood oxygen at rest on room air
    any_of:
      - answer: { question: oxygen-saturation, at_most: 88, unit: "%" }
      - answer: { question: arterial-po2, at_most: 55, unit: "mm[Hg]" }
  - name: Seen by the prescriber in the last 30 days
    answer: { question: recent-visit, is: yes }
approve:
  days: 365
instructions: Measure blood oxygen at rest on room air, and record the date of the last visit.
links:
  - label: The demo plan's oxygen policy
    url: https://demoplan.test/policies/home-oxygen
