# Each case says what a request states, and what the policy should make of it.
name: Mild apnea with sleepiness is approved
service: { hcpcs: E0601 }
diagnoses: G47.33
answers: { ahi: 9, sleepy: yes }
expect: approved
---
name: Mild apnea alone goes to a reviewer
service: { hcpcs: E0601 }
diagnoses: G47.33
answers: { ahi: 9, sleepy: no }
expect: { outcome: pended, policy: CPAP }
---
name: A sleep study in the request takes the place of the form
service: { hcpcs: E0601 }
date: 2027-03-01
diagnoses: G47.33
observations: { loinc: 69990-0, value: 22, unit: /h, date: 2027-01-15 }
expect: approved
