-- An authorization leaves the backlog by its id.
create index history_backlog_by_authorization on history_backlog (authorization_id);
