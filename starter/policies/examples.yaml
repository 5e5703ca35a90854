# Examples to replace with your own. A line of three hyphens separates policies.
# A service that no policy names goes to a reviewer.
name: Specialist consultation
services:
  service_type: 3
authorization: required
# A member may see several specialists at once, so a second request is no duplicate.
repeatable: yes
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
# A request for more than this goes to a reviewer, and so does a second one for the same days.
approve:
  days: 60
  quantity: 12
# The most that the benefit covers, counted over all the member's authorizations.
limit: { quantity: 30, per: calendar-year }
---
name: Office visits
services:
  cpt: 99202-99215
authorization: not required
