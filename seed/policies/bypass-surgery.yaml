# There is no "approve" here, so a reviewer decides even when the note is attached.
name: Coronary artery bypass
services:
  cpt: 33510-33536
authorization: required
repeatable: yes
recent_denial_days: 0
documents:
  - loinc: 34117-2
    name: History and physical note
