# German. Machine-translated: have a native speaker check it before a study.
screen:
  getting_ready: Vorbereitung läuft
  run_title: Durchgang {number} von {count}
  start_hint: Zum Starten die Leertaste drücken
  scanner_title: Machen Sie sich bereit
  scanner_text: Das MRT startet gleich.
  pause: Eine kurze Pause
  after_run: Ruhen Sie sich kurz aus
  farewell_title: Das war alles
  farewell_text: Vielen Dank.

  # Questions
  choose_hint: Wählen Sie mit den Pfeiltasten oder einer Zahl
  confirm_hint: Zum Bestätigen die Eingabetaste drücken
  one_button_hint: Mit {next} wählen, dann mit {confirm} bestätigen
  two_buttons_hint: Mit {previous} und {next} wählen, dann mit {confirm} bestätigen
  type_here: Schreiben Sie Ihre Antwort
  type_hint: Drücken Sie am Ende die Eingabetaste. Das Feld darf leer bleiben.
  answered: Danke
  key_left: Pfeil links
  key_right: Pfeil rechts
  key_up: Pfeil oben
  key_down: Pfeil unten
  key_space: der Leertaste

  # Progress between runs
  clarity_title: Wie deutlich Ihr Signal war
  accuracy_title: Wie oft der Computer Sie verstand
  clear: deutlich
  percent: "{value} %"
  luck: Bis zur Linie kann es Zufall sein
  latest_run: zuletzt
  no_result: kein Ergebnis
  progress_note: Eine Säule pro Durchgang. Schwankungen sind normal.
