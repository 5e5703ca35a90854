name: CT of the lumbar spine
services:
  cpt: 72131-72133
authorization: required
repeatable: yes
documents:
  - loinc: 11506-3
    name: The latest progress note on this condition
    report_type: "09"
    modifier: 18804-5
    about_diagnosis: yes
