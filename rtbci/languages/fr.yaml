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

# The texts of the shipped protocols
texts:
  Imagine the hand on the side of the square, to steer the ball into it.:
    Imaginez bouger la main du côté du carré, pour y amener la balle.
  Hit: Réussi
  A simulated participant imagines moving their right hand. Their EEG moves the ball up, and their BOLD signal moves it right.:
    Un participant simulé imagine bouger sa main droite. Son EEG fait monter la balle, et son signal BOLD la déplace vers la droite.
  imagine right: imaginez la main droite
  imagine left: imaginez la main gauche
  A simulated participant in a simulated scanner moves their right hand. This run finds their hand area, and teaches the EEG cleaning.:
    Un participant simulé bouge sa main droite dans une IRM simulée. Cette série localise la zone de sa main et règle le nettoyage de l’EEG.
  move right: bougez la main droite
  Imagine the feel of opening and closing the hand that the arrow points to. Keep still.:
    Imaginez la sensation d’ouvrir et de fermer la main que la flèche indique. Ne bougez pas.
  Imagine the feel of opening and closing the hand that the arrow points to, and make the bar grow towards that side. Keep still.:
    Imaginez la sensation d’ouvrir et de fermer la main que la flèche indique, et faites grandir la barre de ce côté. Ne bougez pas.
  Imagine the feel of moving the hand that the arrow points to, or both feet if it points down. Keep still.:
    Imaginez la sensation de bouger la main que la flèche indique, ou les deux pieds si elle pointe vers le bas. Ne bougez pas.
  When the arrow points up, imagine the feel of opening and closing your hands. When it points down, relax. Keep still.:
    Quand la flèche pointe vers le haut, imaginez la sensation d’ouvrir et de fermer les mains. Quand elle pointe vers le bas, détendez-vous. Ne bougez pas.
  Imagine as before, and make the bar grow towards the arrow's side.:
    Imaginez comme avant, et faites grandir la barre du côté de la flèche.
  Do the same without the gauge.: Faites de même sans la jauge.
  Close your eyes until the beep: Fermez les yeux jusqu’au bip
  Open your eyes: Ouvrez les yeux
  Clench your right hand once a second.: Serrez le poing droit une fois par seconde.
  Imagine the feel of clenching your right hand.: Imaginez la sensation de serrer le poing droit.
  Move the ball up.: Faites monter la balle.
  Move the ball right.: Déplacez la balle vers la droite.
  Bring the ball to the square.: Amenez la balle dans le carré.
  Use the strategy that worked best.: Utilisez la stratégie qui a le mieux marché.
  "Rest while you see the cross. Then keep the column above the green line: sit still, let your hands go loose, and stay alert. Each second up there earns a point.":
    Reposez-vous tant que vous voyez la croix. Gardez ensuite la colonne au-dessus de la ligne verte. Ne bougez pas, relâchez les mains et restez en éveil. Chaque seconde au-dessus rapporte un point.
  your rest: votre repos
  Try to open your weak hand, and keep the other arm loose.:
    Essayez d’ouvrir votre main affaiblie, et gardez l’autre bras détendu.
  Try to open your hand: Essayez d’ouvrir la main
  Sit still and look at the cross.: Ne bougez pas et regardez la croix.
  "Keep the column high: be alert, sit still, and let your jaw and forehead go loose.":
    Gardez la colonne haute. Restez en éveil, ne bougez pas, et relâchez la mâchoire et le front.
  Do the same without the gauge, whenever you read "Now".:
    Faites de même sans la jauge, chaque fois que vous lisez «Maintenant».
  Now: Maintenant
  How well could you steer the ball?: À quel point avez-vous pu diriger la balle ?
  How motivated were you?: Votre motivation était-elle forte ?
  How tired are you now?: Ressentez-vous de la fatigue maintenant ?
  How interesting was the task?: La tâche était-elle intéressante ?
  How hard was the task?: La tâche était-elle difficile ?
  not at all: pas du tout
  very: tout à fait
  When the ball could move both ways, did that feel like one task or two?:
    Quand la balle pouvait aller dans les deux directions, était-ce pour vous une tâche ou deux ?
  one task: une tâche
  two tasks: deux tâches
  When the ball could move both ways, which way was easier?:
    Quand la balle pouvait aller dans les deux directions, laquelle était la plus facile ?
  When the ball could move both ways, which way did you watch more?:
    Quand la balle pouvait aller dans les deux directions, laquelle avez-vous le plus regardée ?
  upwards: vers le haut
  to the right: vers la droite
  no difference: aucune différence
  The ball moved to the right in steps. How was their pace?:
    La balle allait vers la droite par à-coups. Comment était leur rythme ?
  too slow: trop lent
  about right: convenable
  too fast: trop rapide
  Imagine clenching your right hand, to fill the gauge. It follows some seconds late.:
    Imaginez que vous serrez le poing droit pour remplir la jauge. Elle suit avec quelques secondes de retard.
  Imagine clenching your right hand. After each block, the gauge shows how well it went.:
    Imaginez que vous serrez le poing droit. Après chaque bloc, la jauge montre votre résultat.
  imagine both hands: imaginez les deux mains
  Imagine moving both hands together.: Imaginez que vous bougez les deux mains ensemble.
  Imagine moving both hands together, to fill the gauge. It shows the last half minute.:
    Imaginez que vous bougez les deux mains ensemble pour remplir la jauge. Elle montre les trente dernières secondes.
