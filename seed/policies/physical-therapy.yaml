# A request for more than 12 units, or more than 60 days, is approved in part.
name: Physical therapy
services:
  cpt: [97110, 97112, 97140]
authorization: required
repeatable: yes
criteria:
  - name: A musculoskeletal condition or an injury
    diagnosis: [M00-M99, S00-S99]
  - name: In an office or an outpatient department
    place_of_service: [11, 19, 22]
approve:
  days: 60
  quantity: 12
  per: code
limit: { quantity: 12, days: 60, per: request }
