name: Inpatient rehabilitation
services:
  service_type: AB
authorization: required
criteria:
  - name: After a stroke
    diagnosis: I60-I69
approve:
  days: 14
  quantity: 14
