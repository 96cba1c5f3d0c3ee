-- A journal of version 1, which every later release must open. Never regenerate it.
PRAGMA application_id = 1417111918;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE alerts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    run INTEGER NOT NULL REFERENCES runs, episode TEXT NOT NULL, revision INTEGER NOT NULL,
    updated_ms INTEGER NOT NULL, tie INTEGER NOT NULL, body TEXT NOT NULL,
    UNIQUE (run, episode, revision), UNIQUE (run, episode, updated_ms, tie)
);
INSERT INTO "alerts" VALUES(1,1,'leak-1',1,1467633600000,0,'{"id": "leak-1", "loop": "loop", "kind": "leak", "raised": "2016-07-04T12:00:00Z", "cleared": null, "updated": "2016-07-04T12:00:00Z", "size": 0.02, "collector": null, "signal": null, "candidates": ["sensor"], "message": "Outlet flow is 2 % low."}');
CREATE TABLE blocks (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    loop INTEGER NOT NULL REFERENCES loops, layout INTEGER NOT NULL REFERENCES layouts,
    first_ms INTEGER NOT NULL, last_ms INTEGER NOT NULL, samples INTEGER NOT NULL, packed INTEGER NOT NULL,
    data BLOB NOT NULL
);
INSERT INTO "blocks" VALUES(2,1,1,1467633600000,1467633601000,2,1,X'0086C7B5550100000000000000000000E889C7B555010000000000000000F03F');
INSERT INTO "blocks" VALUES(3,1,1,1467633602000,1467633602000,1,0,X'D08DC7B5550100000000000000000040');
CREATE TABLE episodes (
    id INTEGER PRIMARY KEY, run INTEGER NOT NULL REFERENCES runs, name TEXT NOT NULL,
    latest INTEGER NOT NULL REFERENCES alerts, state TEXT NOT NULL, shelved_ms INTEGER, UNIQUE (run, name)
);
CREATE INDEX open_episodes ON episodes (run) WHERE state != 'normal';
CREATE INDEX shelved_episodes ON episodes (run, shelved_ms) WHERE state = 'shelved';
CREATE TABLE notifications (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    target TEXT NOT NULL, title TEXT NOT NULL, body TEXT NOT NULL, tone TEXT NOT NULL
);
CREATE INDEX waiting_notifications ON notifications (target, id);
INSERT INTO "episodes" VALUES(1,1,'leak-1',1,'',NULL);
CREATE TABLE layouts (id INTEGER PRIMARY KEY, fields TEXT NOT NULL UNIQUE);
INSERT INTO "layouts" VALUES(1,'{"measurements": ["t_out_c"]}');
CREATE TABLE loops (
    id INTEGER PRIMARY KEY, run INTEGER NOT NULL REFERENCES runs, name TEXT NOT NULL, last_ms INTEGER,
    UNIQUE (run, name)
);
INSERT INTO "loops" VALUES(1,1,'loop',1467633602000);
CREATE TABLE outbox (sent_block INTEGER NOT NULL, sent_alert INTEGER NOT NULL, backlog INTEGER NOT NULL);
INSERT INTO "outbox" VALUES(2,1,1);
CREATE TABLE rejected (id INTEGER PRIMARY KEY, line TEXT NOT NULL UNIQUE, reason TEXT NOT NULL);
INSERT INTO "rejected" VALUES(1,'measurements,loop=loop,plant=plant,run=live,schema=1 t_out_c=0 1467633600000','400 partial write: points beyond retention policy dropped=1');
CREATE TABLE runs (id INTEGER PRIMARY KEY, plant TEXT NOT NULL, name TEXT NOT NULL, UNIQUE (plant, name));
INSERT INTO "runs" VALUES(1,'plant','live');
CREATE TABLE state (
    run INTEGER NOT NULL REFERENCES runs, key TEXT NOT NULL, value BLOB NOT NULL, PRIMARY KEY (run, key)
);
INSERT INTO "state" VALUES(1,'filter',X'7361766564');
CREATE INDEX packed_blocks ON blocks (loop, last_ms, first_ms, packed) WHERE packed;
CREATE INDEX loose_blocks ON blocks (id, loop, packed) WHERE NOT packed;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('blocks',3);
INSERT INTO "sqlite_sequence" VALUES('alerts',1);
COMMIT;
