# The demo plan. Its members are synthetic, and its policies are illustrations, not clinical guidance.
name: Demo Health Plan
payer_id: DEMO
accept_any_insurer: yes
time_zone: America/New_York

plans:
  demo-ppo:
    name: Demo PPO
