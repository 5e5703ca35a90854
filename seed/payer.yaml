# The demo plan. Its members are synthetic, and its policies are illustrations, not clinical guidance.
name: Demo Health Plan
payer_id: DEMO
accept_any_insurer: yes
contact: { phone: 800-555-0100 }
time_zone: America/New_York

# The guides' examples are years old, so the demo takes any service date and a form of any age.
service_dates: { days_back: any, days_ahead: any }
oldest_form_days: any
# They are also sent again and again, so most policies here are "repeatable". A real plan's seldom are.

plans:
  demo-ppo:
    name: Demo PPO

# The forms, libraries and value sets answer to their former URLs too.
moved_canonicals:
  - { from: http://example.org/payer-facade, to: http://demoplan.test }

member_match:
  # What is held back when a member's consent excludes sensitive data. The law differs by state, so this list is
  # a start for your counsel to check. Without it, such a consent is refused.
  sensitive:
    diagnoses:
      [A50-A64, B20, F01-F99, O04, R45.85, T14.91, T74, T76, Z11.3, Z11.4, Z14-Z15, Z21, Z30-Z31, Z33.2]
    services:
      cpt: [55970, 55980, 59840-59866, 81105-81479, 86701-86703, 87534-87539, 90785-90899]
      hcpcs: [G2067-G2080, H0001-H2041]
      service_type: [84, 85, A4, A6, A7, A8, AI, AJ, AK, MH]
