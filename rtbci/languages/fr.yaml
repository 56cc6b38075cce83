# French. Machine-translated: have a native speaker check it before a study.
screen:
  getting_ready: Préparation en cours
  run_title: Série {number} sur {count}
  start_hint: Appuyez sur la barre d’espace pour commencer
  scanner_title: Préparez-vous
  scanner_text: L’IRM va démarrer.
  pause: Une courte pause
  after_run: Reposez-vous un instant
  farewell_title: C’est terminé
  farewell_text: Merci.

  # Questions
  choose_hint: Choisissez avec les flèches ou un chiffre
  confirm_hint: Appuyez sur Entrée pour valider
  one_button_hint: Choisissez avec {next}, puis validez avec {confirm}
  two_buttons_hint: Choisissez avec {previous} et {next}, puis validez avec {confirm}
  type_here: Écrivez votre réponse
  type_hint: Appuyez sur Entrée quand vous avez fini. Vous pouvez ne rien écrire.
  answered: Merci
  key_left: la flèche gauche
  key_right: la flèche droite
  key_up: la flèche du haut
  key_down: la flèche du bas
  key_space: la barre d’espace

  # Progress between runs
  clarity_title: Netteté de votre signal
  accuracy_title: Essais reconnus par l’ordinateur
  clear: net
  percent: "{value} %"
  luck: Le hasard seul peut atteindre le trait
  latest_run: dernière
  no_result: pas de résultat
  progress_note: Une colonne par série. Les hauts et les bas sont normaux.
