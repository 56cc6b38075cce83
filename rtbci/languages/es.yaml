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

# The texts of the shipped protocols
texts:
  Imagine the hand on the side of the square, to steer the ball into it.:
    Imagine que mueve la mano del lado del cuadrado, para llevar la bola hasta él.
  Hit: Acierto
  A simulated participant imagines moving their right hand. Their EEG moves the ball up, and their BOLD signal moves it right.:
    Un participante simulado imagina que mueve la mano derecha. Su EEG hace subir la bola, y su señal BOLD la mueve a la derecha.
  imagine right: imagine la mano derecha
  imagine left: imagine la mano izquierda
  A simulated participant in a simulated scanner moves their right hand. This run finds their hand area, and teaches the EEG cleaning.:
    Un participante simulado mueve la mano derecha en una resonancia simulada. Esta serie localiza el área de su mano y ajusta la limpieza del EEG.
  move right: mueva la mano derecha
  Imagine the feel of opening and closing the hand that the arrow points to. Keep still.:
    Imagine la sensación de abrir y cerrar la mano que señala la flecha. No se mueva.
  Imagine the feel of opening and closing the hand that the arrow points to, and make the bar grow towards that side. Keep still.:
    Imagine la sensación de abrir y cerrar la mano que señala la flecha, y haga crecer la barra hacia ese lado. No se mueva.
  Imagine the feel of moving the hand that the arrow points to, or both feet if it points down. Keep still.:
    Imagine la sensación de mover la mano que señala la flecha, o los dos pies si señala hacia abajo. No se mueva.
  When the arrow points up, imagine the feel of opening and closing your hands. When it points down, relax. Keep still.:
    Cuando la flecha señale hacia arriba, imagine la sensación de abrir y cerrar las manos. Cuando señale hacia abajo, relájese. No se mueva.
  Imagine as before, and make the bar grow towards the arrow's side.:
    Imagine como antes, y haga crecer la barra hacia el lado de la flecha.
  Do the same without the gauge.: Haga lo mismo sin el indicador.
  Close your eyes until the beep: Cierre los ojos hasta el pitido
  Open your eyes: Abra los ojos
  Clench your right hand once a second.: Cierre el puño derecho una vez por segundo.
  Imagine the feel of clenching your right hand.: Imagine la sensación de cerrar el puño derecho.
  Move the ball up.: Haga subir la bola.
  Move the ball right.: Mueva la bola a la derecha.
  Bring the ball to the square.: Lleve la bola al cuadrado.
  Use the strategy that worked best.: Use la estrategia que mejor le haya funcionado.
  "Rest while you see the cross. Then keep the column above the green line: sit still, let your hands go loose, and stay alert. Each second up there earns a point.":
    Descanse mientras vea la cruz. Después mantenga la columna por encima de la línea verde. No se mueva, relaje las manos y siga alerta. Cada segundo ahí arriba suma un punto.
  your rest: su reposo
  Try to open your weak hand, and keep the other arm loose.:
    Intente abrir la mano débil, y mantenga relajado el otro brazo.
  Try to open your hand: Intente abrir la mano
  Sit still and look at the cross.: No se mueva y mire la cruz.
  "Keep the column high: be alert, sit still, and let your jaw and forehead go loose.":
    Mantenga alta la columna. Siga alerta, no se mueva, y relaje la mandíbula y la frente.
  Do the same without the gauge, whenever you read "Now".:
    Haga lo mismo sin el indicador, cada vez que lea «Ahora».
  Now: Ahora
  How well could you steer the ball?: ¿Hasta qué punto pudo dirigir la bola?
  How motivated were you?: ¿Cuánta motivación tenía?
  How tired are you now?: ¿Cuánto cansancio siente ahora?
  How interesting was the task?: ¿Cuánto le interesó la tarea?
  How hard was the task?: ¿Cuánto le costó la tarea?
  not at all: nada
  very: mucho
  When the ball could move both ways, did that feel like one task or two?:
    Cuando la bola podía moverse en ambas direcciones, ¿le pareció una tarea o dos?
  one task: una tarea
  two tasks: dos tareas
  When the ball could move both ways, which way was easier?:
    Cuando la bola podía moverse en ambas direcciones, ¿cuál fue más fácil?
  When the ball could move both ways, which way did you watch more?:
    Cuando la bola podía moverse en ambas direcciones, ¿a cuál prestó más atención?
  upwards: hacia arriba
  to the right: hacia la derecha
  no difference: sin diferencia
  The ball moved to the right in steps. How was their pace?:
    La bola iba hacia la derecha a pasos. ¿Cómo era su ritmo?
  too slow: demasiado lento
  about right: adecuado
  too fast: demasiado rápido
  Imagine clenching your right hand, to fill the gauge. It follows some seconds late.:
    Imagine que cierra el puño derecho para llenar el indicador. Responde con unos segundos de retraso.
  Imagine clenching your right hand. After each block, the gauge shows how well it went.:
    Imagine que cierra el puño derecho. Tras cada bloque, el indicador muestra qué tal le fue.
  imagine both hands: imagine ambas manos
  Imagine moving both hands together.: Imagine que mueve ambas manos a la vez.
  Imagine moving both hands together, to fill the gauge. It shows the last half minute.:
    Imagine que mueve ambas manos a la vez para llenar el indicador. Muestra el último medio minuto.
