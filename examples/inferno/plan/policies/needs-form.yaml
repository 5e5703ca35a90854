# The instructions and the link are CRD's instructions card and external reference card.
name: Home oxygen
services:
  hcpcs: E0424
authorization: required
repeatable: yes
recent_denial_days: 0
questionnaire: http://testplan.test/fhir/Questionnaire/static
criteria:
  - name: Oxygen is needed at rest
    answer: { question: at-rest, is: yes }
approve:
  days: 365
instructions: Record whether oxygen is needed at rest.
links:
  - label: The plan's oxygen policy
    url: https://testplan.test/policies/home-oxygen
