import type { TEXTS } from './en.js';

/** Spanish, translated by a model. No native speaker has reviewed it. */
export const ES: typeof TEXTS = {
  signIn: 'Iniciar sesión con una llave de acceso',
  signedIn: 'Ha iniciado sesión.',
  signInRefused:
    'No se pudo iniciar sesión con esa llave de acceso. Pruebe con otra o inicie sesión de otra forma.',
  passkeys: 'Sus llaves de acceso',
  noPasskeys: 'Aún no tiene ninguna llave de acceso.',
  unnamed: 'Llave de acceso',
  numbered: '{name} ({number})',
  addedOn: 'Añadida el {date}',
  synced: 'Sincronizada, último uso el {date}',
  onOneDevice: 'En un solo dispositivo, último uso el {date}',
  add: 'Añadir una llave de acceso',
  added: 'Se añadió la llave de acceso.',
  rename: 'Renombrar',
  renameNamed: 'Renombrar {name}',
  nickname: 'Nombre de la llave de acceso',
  save: 'Guardar',
  renamed: 'Se cambió el nombre de la llave de acceso.',
  remove: 'Eliminar',
  removeNamed: 'Eliminar {name}',
  removeQuestion: '¿Eliminar {name}? Ya no servirá para iniciar sesión.',
  removed: 'Se eliminó la llave de acceso.',
  retry: 'Reintentar',
  confirmTitle: 'Confirme que es usted',
  account: 'Para la cuenta {account}',
  approve: 'Aprobar',
  cancel: 'Cancelar',
  codeTitle: 'Introduzca su código',
  codeByEmail: 'Hemos enviado un código a su correo electrónico.',
  codeBySms: 'Hemos enviado un código a su teléfono.',
  code: 'Código',
  confirm: 'Confirmar',
  resend: 'Enviar un código nuevo',
  resent: 'Hay un código nuevo en camino.',
  'scope.prld:passkey:write': 'Apruebe un cambio en sus llaves de acceso',
  'error.cancelled': 'La operación se canceló o tardó demasiado.',
  'error.unsupported': 'Este navegador o dispositivo no admite llaves de acceso.',
  'error.refused': 'Esa acción no está permitida.',
  'error.failed': 'Algo salió mal. Inténtelo de nuevo.',
  'error.network': 'No hubo respuesta. Compruebe su conexión e inténtelo de nuevo.',
  'error.already_registered': 'Este dispositivo ya tiene una llave de acceso suya.',
  'error.bad_check_code': 'El código es incorrecto o ha caducado.',
  'error.direct_scope_identifier_mismatch':
    'Cierre la sesión y vuelva a iniciarla. Tendrá diez minutos para añadir una llave de acceso.',
  'error.login_incomplete': 'No se pudo completar el inicio de sesión. Inténtelo de nuevo.',
  'error.outcome_unknown':
    'No hubo respuesta, así que puede que se haya realizado. Puede reintentarlo sin riesgo: no se hará dos veces.',
  'error.recovery_void':
    'Este enlace ha caducado, ya se usó o se ha sustituido. Pida uno nuevo al servicio de asistencia.',
  'error.passkey_registration_failed': 'Esta llave de acceso no se puede usar aquí.',
  'error.rate_limited': 'Demasiados intentos. Espere un momento.',
  'error.unauthorized': 'Su sesión ha terminado. Vuelva a iniciar sesión.',
  'cause.no_passkey': 'Se necesita una llave de acceso y no tiene ninguna. Añada una primero.',
  'cause.recovery_required':
    'Para proteger su cuenta, necesita ayuda del servicio de asistencia. Pídale un enlace de recuperación.',

  'error.passkey_too_new':
    'Por su seguridad, una llave de acceso nueva aún no puede aprobar esto. Podrá continuar a partir del {date}.',
  'cause.passkey_quarantined':
    'Su llave de acceso está bloqueada porque podría haberse copiado. Contacte con el servicio de asistencia para volver a usarla.',
  'cause.no_address':
    'Se necesita un correo o un teléfono verificado y su cuenta no tiene ninguno. Contacte con el servicio de asistencia.',

  quarantined: 'Bloqueada porque podría haberse copiado. Si tiene dudas, elimínela.',
  release: 'Desbloquear',
  releaseNamed: 'Desbloquear {name}',
  releaseQuestion: '¿Desbloquear {name}? Cualquier copia también volverá a funcionar.',
  released: 'Se desbloqueó la llave de acceso.',

  'sessions.title': 'Sus sesiones abiertas',
  'sessions.unknownDevice': 'Dispositivo desconocido',
  'sessions.current': 'Esta sesión',
  'sessions.started': 'Iniciada el {date}',
  'sessions.lastSeen': 'Última actividad el {date}',
  'sessions.end': 'Cerrar sesión',
  'sessions.endNamed': 'Cerrar sesión en {name}, iniciada el {date}',
  'sessions.ended': 'Se cerró esa sesión.',
  'sessions.endOthers': 'Cerrar todas las demás sesiones',
  'sessions.endedOthers': 'Se cerraron todas las demás sesiones.',

  'recovery.title': '¿Ha perdido sus llaves de acceso?',
  'recovery.about':
    'Si no puede usar ninguna, puede solicitar añadir una nueva. Primero le avisaremos en todas sus direcciones y, por su seguridad, habrá un plazo de espera.',
  'recovery.request': 'Iniciar una recuperación',
  'recovery.requested': 'Se solicitó la recuperación.',
  'recovery.pending':
    'Le estamos enviando un aviso. La espera empieza cuando se entregue. Si no llega, contacte con el servicio de asistencia.',
  'recovery.waiting':
    'Podrá añadir una llave de acceso a partir del {date}. Vuelva a iniciar sesión entonces y regrese aquí. Usar una de sus llaves de acceso cancela la recuperación.',
  'recovery.needsLogin':
    'La espera ha terminado. Cierre la sesión, vuelva a iniciarla y regrese aquí en diez minutos. Tiene hasta el {date}.',
  'recovery.ready':
    'La espera ha terminado. Le enviaremos un código y podrá añadir su nueva llave de acceso.',
  'recovery.finish': 'Completar la recuperación',
  'recovery.finished': 'Se añadió su nueva llave de acceso. Elimine las que haya perdido.',
  'recovery.cancel': 'Cancelar la recuperación',
  'recovery.cancelled': 'Su última recuperación se canceló.',
  'recovery.expired': 'Su última recuperación no se completó a tiempo.',

  'link.checking': 'Comprobando su enlace…',
  'link.unchecked': 'No se pudo comprobar su enlace',
  'link.expired': 'Este enlace ha caducado',
  'link.used': 'Este enlace ya se ha usado',
  'link.replaced': 'Este enlace se ha sustituido o retirado',
  'link.void': 'Este enlace ya no es válido',
  'link.invalid': 'Este enlace no es válido',
  'link.invalidHelp':
    'Puede que esté incompleto. Ábralo de nuevo desde el mensaje o contacte con el servicio de asistencia.',
  'link.support': 'Contactar con asistencia',

  'recover.title': 'Cree una nueva llave de acceso',
  'recover.about':
    'El servicio de asistencia le ha enviado este enlace para que recupere su cuenta. Su dispositivo le pedirá la huella, el rostro o el PIN.',
  'recover.caution': 'Use un dispositivo propio y no dé este enlace a nadie.',
  'recover.create': 'Crear una llave de acceso',
  'recover.done': 'Su nueva llave de acceso está lista',
  'recover.doneNext':
    'Ya puede usarla. Después, revise sus llaves de acceso y elimine las que haya perdido.',
  'recover.usedHelp':
    'Si creó una llave de acceso con él, úsela. Si no, contacte ahora con el servicio de asistencia.',
  'recover.help':
    'Si el servicio de asistencia le ha enviado un enlace más reciente, ábralo. Si no, pida uno nuevo.',

  'notice.passkey_added': 'Se añadió una llave de acceso a su cuenta',
  'notice.passkey_removed': 'Se eliminó una llave de acceso de su cuenta',
  'notice.recovery_started': 'Se inició una recuperación de su cuenta',
  'notice.address_changed': 'Se cambió un correo o un teléfono de su cuenta',
  'notice.passkey_cloned': 'Puede que se haya copiado una de sus llaves de acceso',
  'notice.other': 'Ha habido actividad en su cuenta',
  'notMe.when': 'Cuándo',
  'notMe.device': 'Dispositivo',
  'notMe.ip': 'Dirección IP',
  'notMe.passkey': 'Llave de acceso',
  'notMe.ifYou': 'Si fue usted, no tiene que hacer nada.',
  'notMe.ifNot':
    'Si no, bloquee su cuenta. Se cerrarán todas las sesiones y no se podrá añadir una llave de acceso con una contraseña o un código.',
  'notMe.willRemove': 'Llaves de acceso que se eliminarán: {count}.',
  'notMe.dispute': 'No fui yo: bloquear mi cuenta',
  'notMe.unsure':
    'No hubo respuesta, así que puede que su cuenta aún no esté bloqueada. Pulse el botón de nuevo o contacte con el servicio de asistencia.',
  'notMe.done': 'Su cuenta está bloqueada',
  'notMe.signedOut': 'Se cerraron todas las sesiones.',
  'notMe.removed': 'Llaves de acceso eliminadas: {count}.',
  'notMe.removedNone': 'No se eliminó ninguna llave de acceso.',
  'notMe.next': 'Qué hacer ahora',
  'notMe.changePassword':
    'Cambie su contraseña, si tiene una. Quien la conozca aún puede iniciar sesión.',
  'notMe.kept':
    'Llaves de acceso que quedan: {count}. Usar una levanta el bloqueo, así que contacte de inmediato con el servicio de asistencia si otra persona puede tener alguna.',
  'notMe.keptNone':
    'Contacte con el servicio de asistencia. Comprobará su identidad y le enviará un enlace para crear una llave de acceso.',
  'notMe.usedHelp':
    'Su cuenta se bloqueó en ese momento. Si aún no lo ha hecho, cambie su contraseña y contacte con el servicio de asistencia.',
  'notMe.help':
    'No sirve para bloquear su cuenta. Si ocurrió algo que no hizo usted, cambie su contraseña y contacte ahora con el servicio de asistencia.',

  'page.account': 'Seguridad de la cuenta',
  'page.locked':
    'Su cuenta está bloqueada, así que una contraseña o un código no pueden añadir una llave de acceso. El bloqueo se levanta al usar una de sus llaves de acceso. Si no tiene ninguna, pida un enlace de recuperación al servicio de asistencia.',
  'page.recover': 'Recuperación de la cuenta',
  'page.not-me': '¿Fue usted?',
  'page.about': 'Gestione sus llaves de acceso y revise sus sesiones abiertas.',
  'page.continue': 'Continuar',
  'page.fromApp':
    'Para entrar sin llave de acceso, inicie sesión en {app} y abra esta página desde allí.',
  'page.signedInAs': 'Sesión iniciada como {account}',
  'page.signOut': 'Cerrar sesión',
  'page.signedOut': 'Ha cerrado la sesión en esta página.',
  'page.passkeysAbout':
    'Una llave de acceso confirma su identidad con la huella, el rostro o el PIN.',
  'page.sessionsAbout':
    'Cierre las que no reconozca. Esta página y {app} tienen sesiones distintas, incluso en el mismo navegador.',
  'page.back': 'Volver a {app}',
  'page.help': '¿Necesita ayuda?',
};
