name: Demo PPO
plans: demo-ppo
in_network:
  deductible: { individual: 1500, family: 3000 }
  out_of_pocket_maximum: { individual: 4000, family: 8000 }
  coinsurance: 20%
out_of_network:
  deductible: { individual: 3000, family: 6000 }
  out_of_pocket_maximum: { individual: 8000, family: 16000 }
  coinsurance: 40%
exceptions:
  - name: Office visits
    services: { cpt: 99202-99215 }
    in_network: { deductible: no, copay: 25, coinsurance: 0% }
  - name: Preventive visits
    services: { cpt: 99381-99397 }
    in_network: { deductible: no, coinsurance: 0% }
