-- The last state of an adaptive form, which its provider can fetch again.
alter table form_sessions add column response text;
