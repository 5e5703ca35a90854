library Prefill version '1.0.0'

using FHIR version '4.0.1'

context Patient

define "Age": years between Patient.birthDate.value and Today()
