name: Low saturation and a recent visit
service: { hcpcs: E0424 }
answers: { oxygen-saturation: 86, recent-visit: yes }
expect: approved
---
name: A normal saturation goes to a reviewer
service: { hcpcs: E0424 }
answers: { oxygen-saturation: 95, arterial-po2: 80, recent-visit: yes }
expect: pended
---
name: Without the form, it is asked for
service: { hcpcs: E0424 }
expect: pended
