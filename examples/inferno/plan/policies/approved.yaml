name: Consultations and skilled nursing
services:
  service_type: 3
  hcpcs: [G0154, G0299, G0300]
authorization: required
repeatable: yes
recent_denial_days: 0
approve:
  days: 180
instructions: State the number of visits.
links:
  - label: The plan's nursing policy
    url: https://testplan.test/policies/nursing
