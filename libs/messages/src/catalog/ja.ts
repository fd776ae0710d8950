import type { Catalog } from './en.js';

/** Japanese. Translated by a model, and not reviewed by a native speaker. */
export const ja: Catalog = {
  'code.subject': '{app}の確認コード',
  'code.mail': '確認コード：{code}',
  'code.sms': '{code} は{app}の確認コードです。',
  'code.warning': '他人に教えないでください。',
  'code.login': 'ログインに使用します。',
  'code.step_up': 'アカウントでの操作を承認します。',
  'code.passkey': 'パスキーの追加や変更を許可します。',
  'code.add_address': 'この連絡先をアカウントに追加します。',
  'code.unasked': 'お心当たりがない場合は、このメッセージを無視してください。',
  'code.unasked_step_up': 'お心当たりがない場合、第三者がログインしている可能性があります。',
  'metadata.amount': '金額',
  'metadata.currency': '通貨',
  'metadata.payee': '支払先',

  'notice.subject': '【{app}】{title}',
  'notice.passkey_added.title': 'パスキーが追加されました',
  'notice.passkey_added.body':
    '{app}のアカウントにパスキーが追加されました。このパスキーを持つ人は、あなたとしてログインできます。',
  'notice.passkey_removed.title': 'パスキーが削除されました',
  'notice.passkey_removed.body':
    '{app}のアカウントからパスキーが削除され、使用できなくなりました。',
  'notice.recovery_by_desk.title': 'サポートが復旧を開始しました',
  'notice.recovery_by_desk.body':
    'サポートが、{app}のアカウントに新しいパスキーを追加するためのリンクを発行しました。',
  'notice.recovery_requested.title': '復旧が申請されました',
  'notice.recovery_requested.body':
    '{app}のアカウントにログインしている人から、すべてのパスキーを紛失したとの申請がありました。待機期間が過ぎると、その人は新しいパスキーを追加できます。お持ちのパスキーを使用すると、この申請は取り消されます。',
  'notice.address_added.title': '連絡先が追加されました',
  'notice.address_added.body': '{app}のアカウントにメールアドレスまたは電話番号が追加されました。',
  'notice.address_removed.title': '連絡先が削除されました',
  'notice.address_removed.body':
    '{app}のアカウントからメールアドレスまたは電話番号が削除されました。',
  'notice.address_changed.title': '連絡先が変更されました',
  'notice.address_changed.body':
    '{app}のアカウントのメールアドレスまたは電話番号が変更されました。',
  'notice.passkey_cloned.title': 'パスキーが複製された可能性があります',
  'notice.passkey_cloned.body':
    '{app}のパスキーの複製とみられるものが使用されました。その試行は拒否されましたが、パスキーは引き続き有効です。パスキーの交換をご検討ください。心当たりのないパスキーは削除してください。',
  'notice.passkey_quarantined.title': 'パスキーを停止しました',
  'notice.passkey_quarantined.body':
    '{app}のパスキーの複製とみられるものが使用されました。このパスキーを停止し、そのセッションを終了しました。サポートまたはお持ちの別のパスキーで解除できます。心当たりのないパスキーは削除してください。',
  'notice.locked_down.title': 'アカウントをロックしました',
  'notice.locked_down.body':
    '保護のため{app}のアカウントをロックし、すべてのセッションを終了しました。解除するには、お手元に残っているパスキーを使用するか、サポートに復旧を依頼してください。',

  'notice.time': '日時',
  'notice.device': 'デバイス',
  'notice.device_name': '{system}の{browser}',
  'notice.passkey': 'パスキー',
  'notice.wait': '待機期間',
  'notice.if_you': 'ご自身の操作であれば、対応は不要です。',
  'notice.if_you_asked':
    'ご自身の操作であれば、待機期間の終了後にもう一度ログインし、7日以内に復旧を完了してください。',
  'notice.lock':
    '今すぐアカウントをロックしてください。リンクは最長7日間有効で、パスワードを求めることはありません。',
  'notice.button': '心当たりがない',
  'notice.not_you': 'お心当たりがありませんか？',

  more: 'ほか{count}件',
  'help.link': 'サポート： {url}',
  'help.contact': 'サポートにご連絡ください。',
};
