# Examples to replace with your own. A line of three hyphens separates policies.
# A service that no policy names goes to a reviewer.
name: Specialist consultation
services:
  service_type: 3
authorization: required
approve:
  days: 90
---
name: Physical therapy
services:
  cpt: [97110, 97112, 97140]
effective:
  from: 2020-01-01
authorization: required
criteria:
  - name: A musculoskeletal condition
    diagnosis: M00-M99
  - age: { at_least: 18 }
approve:
  days: 60
  quantity: 12
---
name: Office visits
services:
  cpt: 99202-99215
authorization: not required
