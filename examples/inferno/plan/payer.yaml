# A plan for ONC's Inferno test kits: see docs/inferno.md. Its members are synthetic, and its policies are not
# clinical guidance.
name: Conformance Test Plan
payer_id: TEST
# The kits' own presets name other insurers.
accept_any_insurer: yes
contact: { phone: 800-555-0100 }

# The kits send the same old requests again and again. For that reason the policies are also "repeatable".
service_dates: { days_back: any, days_ahead: any }
oldest_form_days: any

# The DTR 2.0.1 suite needs this.
bare_package_in_2_0: yes

plans:
  test-ppo:
    name: Test PPO
