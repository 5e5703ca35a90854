# The last three lines give the CommunicationRequest its category, content modifier and diagnosis.
name: MRI of the lumbar spine
services:
  cpt: 72148
authorization: required
repeatable: yes
recent_denial_days: 0
documents:
  - loinc: 11506-3
    name: The latest progress note on this condition
    report_type: "09"
    modifier: 18804-5
    about_diagnosis: yes
