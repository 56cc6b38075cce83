# Spanish. Machine-translated: have a native speaker check it before a study.
screen:
  getting_ready: Preparando
  run_title: Serie {number} de {count}
  start_hint: Pulse la barra espaciadora para empezar
  scanner_title: Prepárese
  scanner_text: La resonancia está a punto de empezar.
  pause: Una breve pausa
  after_run: Descanse un momento
  farewell_title: Hemos terminado
  farewell_text: Gracias.

  # Questions
  choose_hint: Elija con las flechas o con un número
  confirm_hint: Pulse Intro para confirmar
  one_button_hint: Elija con {next} y confirme con {confirm}
  two_buttons_hint: Elija con {previous} y {next}, y confirme con {confirm}
  type_here: Escriba su respuesta
  type_hint: Pulse Intro cuando termine. Puede dejarlo en blanco.
  answered: Gracias
  key_left: la flecha izquierda
  key_right: la flecha derecha
  key_up: la flecha arriba
  key_down: la flecha abajo
  key_space: la barra espaciadora

  # Progress between runs
  clarity_title: Claridad de su señal
  accuracy_title: Cuántas veces le entendió el ordenador
  clear: clara
  percent: "{value} %"
  luck: El azar puede llegar hasta la línea
  latest_run: última
  no_result: sin resultado
  progress_note: Una columna por serie. Los altibajos son normales.
