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

# The texts of the shipped protocols
texts:
  Imagine the hand on the side of the square, to steer the ball into it.:
    Stellen Sie sich vor, die Hand auf der Seite des Quadrats zu bewegen, um den Ball hineinzulenken.
  Hit: Treffer
  A simulated participant imagines moving their right hand. Their EEG moves the ball up, and their BOLD signal moves it right.:
    Eine simulierte Person stellt sich vor, die rechte Hand zu bewegen. Ihr EEG bewegt den Ball nach oben, ihr BOLD-Signal nach rechts.
  imagine right: rechte Hand vorstellen
  imagine left: linke Hand vorstellen
  A simulated participant in a simulated scanner moves their right hand. This run finds their hand area, and teaches the EEG cleaning.:
    Eine simulierte Person bewegt in einem simulierten MRT die rechte Hand. Dieser Durchgang findet ihr Handareal und stellt die Bereinigung des EEG ein.
  move right: rechte Hand bewegen
  Imagine the feel of opening and closing the hand that the arrow points to. Keep still.:
    Stellen Sie sich vor, wie es sich anfühlt, die Hand zu öffnen und zu schließen, auf die der Pfeil zeigt. Halten Sie still.
  Imagine the feel of opening and closing the hand that the arrow points to, and make the bar grow towards that side. Keep still.:
    Stellen Sie sich vor, wie es sich anfühlt, die Hand zu öffnen und zu schließen, auf die der Pfeil zeigt, und lassen Sie den Balken zu dieser Seite wachsen. Halten Sie still.
  Imagine the feel of moving the hand that the arrow points to, or both feet if it points down. Keep still.:
    Stellen Sie sich vor, wie es sich anfühlt, die Hand zu bewegen, auf die der Pfeil zeigt, oder beide Füße, wenn er nach unten zeigt. Halten Sie still.
  When the arrow points up, imagine the feel of opening and closing your hands. When it points down, relax. Keep still.:
    Zeigt der Pfeil nach oben, stellen Sie sich vor, wie es sich anfühlt, die Hände zu öffnen und zu schließen. Zeigt er nach unten, entspannen Sie sich. Halten Sie still.
  Imagine as before, and make the bar grow towards the arrow's side.:
    Stellen Sie es sich vor wie zuvor, und lassen Sie den Balken in Pfeilrichtung wachsen.
  Do the same without the gauge.: Machen Sie dasselbe ohne die Anzeige.
  Close your eyes until the beep: Schließen Sie die Augen bis zum Ton
  Open your eyes: Öffnen Sie die Augen
  Clench your right hand once a second.: Ballen Sie die rechte Hand einmal pro Sekunde zur Faust.
  Imagine the feel of clenching your right hand.:
    Stellen Sie sich vor, wie es sich anfühlt, die rechte Hand zur Faust zu ballen.
  Move the ball up.: Bewegen Sie den Ball nach oben.
  Move the ball right.: Bewegen Sie den Ball nach rechts.
  Bring the ball to the square.: Bringen Sie den Ball zum Quadrat.
  Use the strategy that worked best.: Nutzen Sie die Strategie, die am besten funktioniert hat.
  "Rest while you see the cross. Then keep the column above the green line: sit still, let your hands go loose, and stay alert. Each second up there earns a point.":
    Ruhen Sie, solange Sie das Kreuz sehen. Halten Sie dann die Säule über der grünen Linie. Sitzen Sie still, lassen Sie die Hände locker und bleiben Sie wach. Jede Sekunde dort oben bringt einen Punkt.
  your rest: Ihr Ruhewert
  Try to open your weak hand, and keep the other arm loose.:
    Versuchen Sie, Ihre schwache Hand zu öffnen, und lassen Sie den anderen Arm locker.
  Try to open your hand: Versuchen Sie, die Hand zu öffnen
  Sit still and look at the cross.: Sitzen Sie still und schauen Sie auf das Kreuz.
  "Keep the column high: be alert, sit still, and let your jaw and forehead go loose.":
    Halten Sie die Säule hoch. Bleiben Sie wach, sitzen Sie still und lassen Sie Kiefer und Stirn locker.
  Do the same without the gauge, whenever you read "Now".:
    Machen Sie dasselbe ohne die Anzeige, sobald Sie „Jetzt“ lesen.
  Now: Jetzt
  How well could you steer the ball?: Wie gut konnten Sie den Ball lenken?
  How motivated were you?: Wie motiviert waren Sie?
  How tired are you now?: Wie müde sind Sie jetzt?
  How interesting was the task?: Wie interessant war die Aufgabe?
  How hard was the task?: Wie schwer war die Aufgabe?
  not at all: gar nicht
  very: sehr
  When the ball could move both ways, did that feel like one task or two?:
    Als sich der Ball in beide Richtungen bewegen konnte, war das für Sie eine Aufgabe oder zwei?
  one task: eine Aufgabe
  two tasks: zwei Aufgaben
  When the ball could move both ways, which way was easier?:
    Als sich der Ball in beide Richtungen bewegen konnte, welche war leichter?
  When the ball could move both ways, which way did you watch more?:
    Als sich der Ball in beide Richtungen bewegen konnte, auf welche haben Sie mehr geachtet?
  upwards: nach oben
  to the right: nach rechts
  no difference: kein Unterschied
  The ball moved to the right in steps. How was their pace?:
    Nach rechts bewegte sich der Ball in Schritten. Wie war deren Tempo?
  too slow: zu langsam
  about right: passend
  too fast: zu schnell
  Imagine clenching your right hand, to fill the gauge. It follows some seconds late.:
    Stellen Sie sich vor, die rechte Hand zur Faust zu ballen, um die Anzeige zu füllen. Sie folgt einige Sekunden später.
  Imagine clenching your right hand. After each block, the gauge shows how well it went.:
    Stellen Sie sich vor, die rechte Hand zur Faust zu ballen. Nach jedem Block sehen Sie an der Anzeige, wie gut es ging.
  imagine both hands: beide Hände vorstellen
  Imagine moving both hands together.: Stellen Sie sich vor, beide Hände zugleich zu bewegen.
  Imagine moving both hands together, to fill the gauge. It shows the last half minute.:
    Stellen Sie sich vor, beide Hände zugleich zu bewegen, um die Anzeige zu füllen. Sie zeigt die letzte halbe Minute.
