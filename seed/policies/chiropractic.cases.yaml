name: The visits that are left of the year are approved
service: { cpt: 98940 }
date: 2027-09-01
quantity: 12
history:
  - { date: 2027-02-01, until: 2027-03-02, quantity: 12 }
expect: { outcome: modified, quantity: 8, to: 2027-09-30 }
---
name: A second request for the same days is a possible duplicate
service: { cpt: 98940 }
date: 2027-02-10
quantity: 2
history:
  - { date: 2027-02-01, until: 2027-03-02, quantity: 6, other_provider: yes }
expect: { outcome: pended, reason: duplicate }
