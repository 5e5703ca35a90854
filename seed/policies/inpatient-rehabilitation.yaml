name: Inpatient rehabilitation
services:
  service_type: AB
authorization: required
repeatable: yes
criteria:
  - name: After a stroke
    diagnosis: I60-I69
approve:
  days: 14
  quantity: 14
  per: code
limit: { quantity: 14, days: 14, per: request }
