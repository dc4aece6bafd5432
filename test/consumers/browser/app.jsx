import { StrictMode, useState } from 'react';
import { createRoot } from 'react-dom/client';
import 'termin-gateway/element';
import { Appointments } from './from-the-manual.jsx';

const member = { givenName: 'Testperson', familyName: 'Zwei', birthDate: '1980-01-31', email: 'b@example.org' };

function App() {
  const [heard, setHeard] = useState([]);
  const hear = ({ type, detail }) => setHeard([...heard, `${type} ${detail.referralCode}`]);
  return (
    <>
      <termin-finder
        url={document.body.dataset.gateway}
        token-url="/token"
        specialty="010"
        postal-code="10115"
        patient={member}
        texts={{ book: 'Book as a member' }}
        ontermin-booked={hear}
        ontermin-cancelled={hear}
      />
      <output>{heard.join()}</output>
    </>
  );
}

const page = location.pathname === '/own' ? <Appointments patient={member} /> : <App />;
createRoot(document.querySelector('main')).render(<StrictMode>{page}</StrictMode>);
